.. table:: Size of the test of groups at 5%

   ===========================  ========
   Groups                       Rejected
   ===========================  ========
   Two of 12, 40% non-detects   5.5%
   Two of 50, 40%               4.2%
   Five of 5, 40%               7.1%
   25 and 75, with 20% and 60%  5.2%
   10, 30 and 60, with 80%      6.0%
   ===========================  ========
