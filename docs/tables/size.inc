.. table:: Rejections of a true null at the 5% level, in percent (500 samples; error 1.0)

   =========================================  =============================  ========  =======
   Design                                     Test                           Rejected  Refused
   =========================================  =============================  ========  =======
   SCLS, n = 500, 25% censored                symmetry                       4.2       0
   SCLS, n = 500, 25% censored                Newey                          4.4       0
   SCLS, n = 500, 25% censored                Hausman                        6.2       0
   SCLS, n = 500, 50% censored                symmetry                       5.2       0
   SCLS, n = 500, 50% censored                Newey                          2.6       0
   SCLS, n = 500, 50% censored                Hausman                        4.0       0
   STLS, n = 500, 25% truncated               symmetry                       3.2       0
   STLS, n = 500, 25% truncated               Newey                          2.2       0
   STLS, n = 500, 25% truncated               Hausman                        6.0       0
   SCLS, n = 200, one three-valued regressor  symmetry                       1.2       0
   SCLS, n = 200, outcome rounded to whole σ  symmetry                       5.6       0
   CLAD, n = 200, normal errors               "lr"                           5.0       0
   CLAD, n = 200, normal errors               "wald"                         5.2       0
   CLAD, n = 200, normal errors               "score"                        6.6       0
   CLAD, n = 200, normal errors               "ratio"                        8.6       0
   CLAD, n = 200, Laplace errors              "lr"                           3.8       0
   CLAD, n = 200, Laplace errors              "wald"                         4.4       0
   CLAD, n = 200, Laplace errors              "score"                        6.0       0
   CLAD, n = 200, Laplace errors              "ratio"                        8.4       0
   Tobit, n = 500                             normality                      7.2       0
   Tobit, n = 500                             heteroskedasticity             3.4       0
   Tobit, n = 500                             normality, bootstrap           3.6       0
   Tobit, n = 500                             heteroskedasticity, bootstrap  4.4       0
   =========================================  =============================  ========  =======
