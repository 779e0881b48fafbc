.. table:: Power of the symmetry tests at the 5% level (percent of 1,000 samples)

   ==================================  ========  ====  =====  =====
   Design                              combined  ks    index  newey
   ==================================  ========  ====  =====  =====
   mroz, lognormal                     98.6      27.1  76.2   99.3
   affairs, lognormal                  99.1      72.9  55.4   99.6
   recid, lognormal                    100.0     24.1  63.1   100.0
   Their design 1, n = 50              89.8      68.9  68.9   88.3
   Their design 2, n = 50              77.6      65.2  65.2   66.0
   Their design 3, n = 50              40.1      28.7  28.7   38.9
   Their design 4, n = 50              56.9      48.4  48.4   47.3
   Their design 5, n = 50              67.1      55.7  55.7   55.5
   Their design 3, n = 100             83.5      71.9  71.9   77.8
   Their design 2, n = 50, truncated   87.4      72.1  72.1   70.3
   Their design a, n = 50, symmetric   4.8       4.2   4.2    3.5
   Their design d, n = 100, symmetric  4.3       4.1   4.1    3.5
   ==================================  ========  ====  =====  =====
