.. table:: Panels of 20,000 groups and 5 periods

   =======================  =======  ==============  =======  ============================  ======
   Job                      Seconds  Peer            Seconds  Ratio (range)                 Target
   =======================  =======  ==============  =======  ============================  ======
   xttobit                  1.13     MixedLM         23.2     20.4× faster (15.3–21.1)      ≥ 10
   honore                   0.233    OLS, clustered  0.0467   4.99× the time (4.60–6.34)    ≤ 10
   xttobit, 10× the groups  10.6     xttobit         1.13     9.34× the time (7.02–9.64)    ≤ 13
   honore, 10× the groups   2.5      honore          0.233    10.73× the time (8.48–11.39)  ≤ 13
   =======================  =======  ==============  =======  ============================  ======
