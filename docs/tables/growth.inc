.. table:: Seconds, and peak memory in design matrices (tests with 9 draws)

   ========================  ============  ==============  ======  ===========
   Job                       100,000 rows  1,000,000 rows  Growth  Peak memory
   ========================  ============  ==============  ======  ===========
   Tobit                     0.107         0.490           4.6     2.6
   TruncatedRegression       0.180         0.799           4.4     2.7
   IntervalRegression        0.197         0.875           4.4     3.0
   SCLS                      0.231         0.983           4.3     3.0
   STLS                      1.812         2.284           1.3     3.0
   CLAD                      0.331         1.395           4.2     2.9
   SPML                      0.306         2.718           8.9     3.7
   test_symmetry             0.311         3.731           12.0    9.4
   test_symmetry, Newey      0.030         0.257           8.5     0.5
   test_hausman              0.067         0.615           9.1     4.0
   test_normality            0.035         0.387           10.9    0.9
   test_heteroskedasticity   0.503         9.291           18.5    8.7
   test_restrictions, Tobit  0.057         0.416           7.3     0.3
   test_restrictions, CLAD   0.430         1.004           2.3     1.7
   test_linearity            0.151         1.887           12.5    4.2
   ========================  ============  ==============  ======  ===========

At 5,000 rows, SPML's binned likelihood and score are 1598 times faster than the
direct kernel sums alone.
