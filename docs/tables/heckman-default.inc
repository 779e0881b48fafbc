.. table:: Heckman's 95% intervals, for the worst slope (percent of 1,000 samples)

   ===========  ====  ===============  ==============  =========  ===============
   Errors       rho   Two-step chosen  Default covers  ML covers  Width over ML's
   ===========  ====  ===============  ==============  =========  ===============
   normal       0.0   1.6              93.9            93.6       1.00
   normal       0.5   4.7              92.8            93.0       1.00
   normal       0.85  11.0             94.0            93.7       1.02
   mild skew    0.0   44.5             94.2            66.4       1.03
   mild skew    0.5   81.2             92.0            73.1       1.06
   strong skew  0.0   74.9             93.6            32.2       1.15
   strong skew  0.5   99.3             94.1            13.1       1.21
   ===========  ====  ===============  ==============  =========  ===============
