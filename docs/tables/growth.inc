.. table:: Seconds, and peak memory in design matrices (tests with 9 draws)

   ========================  ============  ==============  ======  ===========
   Job                       100,000 rows  1,000,000 rows  Growth  Peak memory
   ========================  ============  ==============  ======  ===========
   Tobit                     0.129         0.447           3.5     2.6
   TruncatedRegression       0.187         0.755           4.0     2.7
   IntervalRegression        0.200         0.702           3.5     2.9
   SCLS                      0.205         1.008           4.9     3.0
   STLS                      1.467         2.716           1.9     3.0
   CLAD                      0.400         1.242           3.1     2.8
   SPML                      0.391         3.315           8.5     3.7
   test_symmetry             0.314         2.939           9.4     8.3
   test_symmetry, Newey      0.036         0.364           10.0    0.5
   test_hausman              0.090         0.759           8.5     4.0
   test_normality            0.023         0.229           9.9     0.9
   test_heteroskedasticity   0.040         0.369           9.3     0.9
   test_restrictions, Tobit  0.056         0.488           8.8     0.3
   test_restrictions, CLAD   0.366         0.853           2.3     1.7
   test_linearity            0.149         2.049           13.7    4.2
   ========================  ============  ==============  ======  ===========

At 5,000 rows, SPML's binned likelihood and score are 2179 times faster than the
direct kernel sums alone.
