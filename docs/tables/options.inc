.. table:: Coverage of 95% intervals, in percent (n = 1,000; 500 samples; error 1.0)

   ==================  ===============  =========  =======  =======
   Estimator           Errors           Intercept  Slope 1  Slope 2
   ==================  ===============  =========  =======  =======
   SCLS                normal           95.2       94.0     92.8
   SCLS                Laplace          95.8       95.0     95.6
   SCLS                heteroskedastic  95.6       93.8     93.8
   SCLS, Huber         normal           96.2       95.0     95.2
   SCLS, two limits    normal           94.4       94.2     95.2
   SCLS, nonlinear     normal           94.2       93.6     94.4
   STLS                normal           95.4       93.6     94.6
   STLS                Laplace          96.6       95.0     97.2
   STLS                heteroskedastic  95.2       92.0     95.6
   STLS, Huber         normal           93.2       95.2     95.2
   STLS, mixed         normal           92.4       94.4     94.6
   STLS, nonlinear     normal           94.8       95.6     94.2
   CLAD, q = 0.5       normal           94.8       95.4     96.2
   CLAD, q = 0.75      normal           95.6       95.2     95.0
   CLAD, "iid"         normal           94.8       95.8     93.2
   CLAD, q = 0.5       heteroskedastic  95.4       95.8     96.0
   CLAD, q = 0.75      heteroskedastic  95.6       96.2     94.0
   CLAD, "iid"         heteroskedastic  95.8       93.6     91.4
   SPML                normal           95.2       94.6     95.4
   SPML                t(3)             94.8       94.6     96.0
   SPML                lognormal        93.6       94.8     94.6
   SPML, truncated     normal           94.4       94.0     96.8
   SPML, truncated     t(3)             95.2       94.2     95.2
   SPML, truncated     lognormal        96.2       96.8     98.4
   Tobit, 50 clusters  normal           93.8       93.0     94.0
   SCLS, 50 clusters   normal           94.2       92.6     92.6
   CLAD, 50 clusters   normal           94.8       94.6     95.6
   SPML, 50 clusters   normal           93.8       94.4     95.4
   ==================  ===============  =========  =======  =======
