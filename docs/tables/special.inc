.. table:: Rejections of a true null in special cases (percent of 1,000 samples)

   =========================================  ===============================  ========
   Design                                     Test                             Rejected
   =========================================  ===============================  ========
   SCLS, n = 200, one three-valued regressor  symmetry, ks                     1.7
   SCLS, n = 200, outcome rounded to whole σ  symmetry, ks                     5.0
   Tobit, mroz's regressors                   normality, score, reps           5.8
   Tobit, mroz's regressors                   heteroskedasticity, score, reps  5.9
   =========================================  ===============================  ========
