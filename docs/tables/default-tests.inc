.. table:: The default tests at the 5% level, with 40% censored (percent of 1,000 samples)

   ===================  =======================  ====  =====
   Test                 Design                   Size  Power
   ===================  =======================  ====  =====
   Symmetry             recid, eight regressors  3.5   –
   Symmetry             the same, lognormal      –     99.8
   Normality            mroz                     5.0   –
   Normality            affairs                  4.4   –
   Normality            recid                    3.6   –
   Normality            mroz, survey             5.7   –
   Normality            mroz, t(3), n = 600      –     100.0
   Heteroskedasticity   affairs                  5.4   –
   Heteroskedasticity   mroz, t(3)               4.9   –
   Heteroskedasticity   mroz, lognormal          4.9   –
   Heteroskedasticity   the same, two limits     5.1   –
   Heteroskedasticity   mroz, survey             4.4   –
   Heteroskedasticity   mroz, heteroskedastic    –     98.2
   CLAD's restrictions  affairs                  4.9   –
   CLAD's restrictions  mroz, lognormal          2.9   –
   CLAD's restrictions  mroz, heteroskedastic    4.0   –
   ===================  =======================  ====  =====
