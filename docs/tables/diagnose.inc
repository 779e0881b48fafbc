.. table:: Percent of 50 samples on mroz's regressors in which diagnose supports each estimator

   ===============  =====  ====  ====  ====
   Errors           Tobit  SCLS  CLAD  SPML
   ===============  =====  ====  ====  ====
   normal           94     98    94    98
   t(3)             0      98    96    98
   lognormal        0      0     94    94
   heteroskedastic  0      94    98    76
   ===============  =====  ====  ====  ====
