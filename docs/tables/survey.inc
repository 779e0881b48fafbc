.. table:: The survey design, under use_t (percent of 250 samples)

   =========  ==============  ======  =====  ======  ===========
   Estimator  cov_type        Median  Worst  Warned  Silent miss
   =========  ==============  ======  =====  ======  ===========
   Tobit      cluster         93.6    91.6   0.0     6.1
   Tobit      jackknife       95.8    91.6   0.0     4.5
   SCLS       cluster         91.8    88.4   6.0     6.6
   SCLS       corrected       96.2    89.2   7.2     3.3
   STLS       cluster         67.0    55.6   100.0   0.0
   STLS       fast-bootstrap  97.0    95.6   8.0     2.9
   CLAD       cluster         95.2    91.6   0.4     5.1
   SPML       cluster         94.8    92.4   0.0     5.3
   =========  ==============  ======  =====  ======  ===========
