.. table:: RMSE of a slope of 1 (n = 1,000, half of it censored; 300 samples)

   ===============  =====  =====  =====  =====
   Errors           Tobit  SCLS   CLAD   SPML
   ===============  =====  =====  =====  =====
   normal           0.044  0.095  0.097  0.045
   t(3)             0.119  0.069  0.061  0.037
   lognormal        0.575  0.248  0.089  0.047
   heteroskedastic  0.325  0.199  0.144  0.365
   ===============  =====  =====  =====  =====
