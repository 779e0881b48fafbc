.. table:: Seconds with ``n_jobs=1`` and ``n_jobs=2``, which give the same digits

   =======================  ========  =========  ================
   Job on lee               One core  Two cores  Speed-up (≥ 1.6)
   =======================  ========  =========  ================
   Tobit bootstrap          12.8      5.4        2.38
   SCLS bootstrap           7.3       4.1        1.76
   STLS bootstrap           7.2       3.7        1.96
   CLAD bootstrap           4.9       2.9        1.71
   SPML bootstrap           7.2       3.5        2.06
   test_symmetry            7.8       3.9        2.02
   test_normality           7.8       3.6        2.14
   test_heteroskedasticity  6.7       3.2        2.07
   test_linearity           10.9      4.5        2.44
   test_restrictions, CLAD  6.4       3.8        1.71
   diagnose                 5.8       4.5        1.31
   =======================  ========  =========  ================
