.. table:: Seconds, and peak memory in design matrices (tests with 9 draws)

   ========================  ============  ==============  ======  ===========  =======
   Job                       100,000 rows  1,000,000 rows  Growth  Peak memory  Verdict
   ========================  ============  ==============  ======  ===========  =======
   Tobit                     0.127         0.470           3.7     1.5          met
   TruncatedRegression       0.233         0.803           3.4     1.7          met
   IntervalRegression        0.236         0.964           4.1     2.1          met
   SCLS                      0.196         1.065           5.4     2.5          met
   STLS                      0.550         1.418           2.6     2.5          met
   CLAD                      0.194         1.324           6.8     2.5          met
   SPML                      0.447         3.096           6.9     2.6          met
   test_symmetry             0.296         3.383           11.4    7.4          -
   test_symmetry, Newey      0.024         0.345           14.2    3.1          -
   test_hausman              0.096         0.814           8.5     3.2          -
   test_normality            0.066         0.597           9.0     3.0          -
   test_heteroskedasticity   0.074         0.938           12.7    7.4          -
   test_restrictions, Tobit  0.042         0.352           8.4     0.3          -
   test_restrictions, CLAD   0.151         0.959           6.3     2.1          -
   test_linearity            0.140         1.850           13.2    4.0          -
   ========================  ============  ==============  ======  ===========  =======

At 5,000 rows, SPML's binned likelihood and score are 1265 times faster than the
direct kernel sums alone.
