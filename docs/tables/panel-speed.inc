.. table:: Panels of 20,000 groups and 5 periods

   =======================  =======  ==============  =======  ============================  ======
   Job                      Seconds  Peer            Seconds  Ratio (range)                 Target
   =======================  =======  ==============  =======  ============================  ======
   xttobit                  0.895    MixedLM         16.1     18× faster (15.1–18.7)        ≥ 10
   honore                   0.417    OLS, clustered  0.0986   4.23× the time (2.92–8.75)    ≤ 10
   xttobit, 10× the groups  9.22     xttobit         0.895    10.31× the time (8.61–10.69)  ≤ 13
   honore, 10× the groups   3.47     honore          0.417    8.32× the time (6.58–10.58)   ≤ 13
   =======================  =======  ==============  =======  ============================  ======
