.. table:: Percent of samples in which diagnose supports each estimator (n = 2,000; 100 samples)

   ===============  =====  ====  ====  ====
   Errors           Tobit  SCLS  CLAD  SPML
   ===============  =====  ====  ====  ====
   normal           93     96    96    93
   t(3)             0      95    96    99
   lognormal        0      0     97    95
   heteroskedastic  0      97    98    0
   ===============  =====  ====  ====  ====
