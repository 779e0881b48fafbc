.. table:: The verdict on a true Tobit (percent of 1,000 samples)

   ======  ===================  ========================
   Design  It is not supported  The advice is to keep it
   ======  ===================  ========================
   mroz    5.3                  94.7
   Survey  6.3                  93.7
   ======  ===================  ========================
