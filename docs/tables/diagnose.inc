.. table:: Percent of 50 samples in which the right advice comes first

   ==========================================  ================  ====================
   The data have                               Lee's regressors  Simulated regressors
   ==========================================  ================  ====================
   heteroskedasticity                          100               100
   heavy tails                                 94                98
   skewness                                    96                98
   an omitted square                           100               100
   a true hurdle                               100               100
   lognormal amounts                           98                96
   a lognormal outcome with a detection limit  100               100
   80% censoring                               88                98
   heteroskedasticity, in 50 clusters          100               100
   heavy tails, in 50 clusters                 94                92
   ==========================================  ================  ====================
