.. table:: Any false rejection at the 5% level, by adjustment (percent of 1,000 samples)

   ===============  ============  ====  ====  ==========  =====  =======
   Regressors       Of the means  None  Holm  Bonferroni  Tukey  Dunnett
   ===============  ============  ====  ====  ==========  =====  =======
   mroz             Differences   29.5  5.2   5.2         6.7    5.5
   mroz             Ratios        29.0  4.5   4.5         6.0    5.4
   affairs, survey  Differences   33.9  6.6   6.6         8.1    6.9
   affairs, survey  Ratios        33.1  6.1   6.1         8.4    7.3
   ===============  ============  ====  ====  ==========  =====  =======
