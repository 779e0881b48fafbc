.. table:: A slope's bias and its coverage at 95% (percent, over 1,000 samples)

   ============================================  ====  ======  =================  ======
   Imputed                                       Bias  Covers  Substituted: bias  Covers
   ============================================  ====  ======  =================  ======
   Outcome, by Tobit                             -0.5  94.8    -35.4              0.1
   Outcome with skewed errors, by Buckley–James  0.5   94.6    -34.8              2.0
   Outcome in groups of ten, by the mixed Tobit  -0.3  96.2    -35.2              5.4
   Regressor, whose log has sd 0.5               0.2   94.3    -29.4              0.0
   Regressor, whose log has sd 1                 0.2   94.8    -6.0               84.3
   Regressor, whose log has sd 2                 -0.1  95.3    7.1                83.4
   ============================================  ====  ======  =================  ======
