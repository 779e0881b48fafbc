.. table:: Seconds with ``n_jobs=1`` and ``n_jobs=2``, which give the same digits

   =======================  ========  =========  ================  =======
   Job on lee               One core  Two cores  Speed-up (≥ 1.6)  Verdict
   =======================  ========  =========  ================  =======
   Tobit bootstrap          8.5       4.7        1.79              met
   SCLS bootstrap           7.2       3.9        1.87              met
   STLS bootstrap           3.8       2.3        1.65              met
   CLAD bootstrap           3.8       2.2        1.71              met
   SPML bootstrap           8.7       4.9        1.77              met
   test_symmetry            8.0       3.8        2.11              met
   test_normality           7.7       4.4        1.73              met
   test_heteroskedasticity  6.7       3.2        2.09              met
   test_linearity           6.2       3.5        1.76              met
   test_restrictions, CLAD  9.4       3.7        2.55              met
   diagnose                 9.6       6.8        1.40              MISSED
   =======================  ========  =========  ================  =======
