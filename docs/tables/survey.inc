.. table:: The survey design (percent of 1,000 samples)

   =========  =========  ======  =====  ======  ===========
   Estimator  cov_type   Median  Worst  Warned  Silent miss
   =========  =========  ======  =====  ======  ===========
   Tobit      cluster    94.4    92.7   0.0     5.8
   Tobit      jackknife  95.8    93.9   0.0     4.4
   SCLS       cluster    96.1    91.1   6.8     3.3
   STLS       cluster    97.3    94.4   5.9     3.0
   CLAD       cluster    95.5    93.4   1.8     4.3
   SPML       cluster    95.0    94.2   0.0     5.1
   =========  =========  ======  =====  ======  ===========
