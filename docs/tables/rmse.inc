.. table:: Median RMSE of the slopes' part of the index (mroz's regressors; 100 samples)

   ===============  =====  =====  =====  =====
   Errors           Tobit  SCLS   CLAD   SPML
   ===============  =====  =====  =====  =====
   normal           0.104  0.178  0.171  0.104
   t(3)             0.195  0.209  0.174  0.129
   lognormal        0.549  0.383  0.188  0.106
   heteroskedastic  0.204  0.231  0.192  0.235
   ===============  =====  =====  =====  =====
