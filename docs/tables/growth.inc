.. table:: Seconds, and peak memory in design matrices (tests with 9 draws)

   ========================  ============  ==============  ======  ===========
   Job                       100,000 rows  1,000,000 rows  Growth  Peak memory
   ========================  ============  ==============  ======  ===========
   Tobit                     0.110         0.389           3.5     2.6
   TruncatedRegression       0.136         0.611           4.5     2.7
   IntervalRegression        0.164         0.657           4.0     2.9
   SCLS                      0.152         0.794           5.2     3.0
   STLS                      1.062         2.012           1.9     3.0
   CLAD                      0.314         1.147           3.6     2.9
   SPML                      0.281         2.698           9.6     3.7
   test_symmetry             0.302         3.732           12.3    9.3
   test_symmetry, Newey      0.022         0.221           10.1    0.5
   test_hausman              0.058         0.532           9.2     4.0
   test_normality            0.032         0.323           10.1    0.9
   test_heteroskedasticity   0.483         7.576           15.7    8.7
   test_restrictions, Tobit  0.048         0.322           6.7     0.3
   test_restrictions, CLAD   0.291         0.828           2.8     1.7
   test_linearity            0.143         1.470           10.3    4.2
   ========================  ============  ==============  ======  ===========

At 5,000 rows, SPML's binned likelihood and score are 1397 times faster than the
direct kernel sums alone.
