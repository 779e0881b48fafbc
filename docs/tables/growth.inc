.. table:: Seconds, and peak memory in design matrices (tests with 9 draws)

   ========================  ============  ==============  ======  ===========  =======
   Job                       100,000 rows  1,000,000 rows  Growth  Peak memory  Verdict
   ========================  ============  ==============  ======  ===========  =======
   Tobit                     0.096         0.435           4.5     2.6          met
   TruncatedRegression       0.139         0.601           4.3     2.7          met
   IntervalRegression        0.221         0.714           3.2     2.9          met
   SCLS                      0.162         0.840           5.2     3.0          met
   STLS                      0.962         2.048           2.1     3.0          met
   CLAD                      0.322         1.124           3.5     2.8          met
   SPML                      0.348         2.800           8.1     3.5          MISSED
   test_symmetry             0.232         2.342           10.1    7.4          -
   test_symmetry, Newey      0.029         0.513           17.4    3.1          -
   test_hausman              0.067         0.578           8.6     3.2          -
   test_normality            0.048         0.458           9.5     3.0          -
   test_heteroskedasticity   0.056         0.670           12.0    7.4          -
   test_restrictions, Tobit  0.028         0.190           6.7     0.3          -
   test_restrictions, CLAD   0.285         0.772           2.7     1.7          -
   test_linearity            0.151         1.589           10.5    4.0          -
   ========================  ============  ==============  ======  ===========  =======

At 5,000 rows, SPML's binned likelihood and score are 1850 times faster than the
direct kernel sums alone.
