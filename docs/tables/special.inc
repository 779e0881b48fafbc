.. table:: Rejections of a true null in special cases (percent of 500 samples)

   =========================================  =============================  ========
   Design                                     Test                           Rejected
   =========================================  =============================  ========
   SCLS, n = 200, one three-valued regressor  symmetry                       1.8
   SCLS, n = 200, outcome rounded to whole σ  symmetry                       5.0
   Tobit, mroz's regressors                   normality, with reps           6.8
   Tobit, mroz's regressors                   heteroskedasticity, with reps  6.2
   =========================================  =============================  ========
