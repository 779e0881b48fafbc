.. table:: True nulls that the likelihood ratio rejects at 5% (1,000 samples)

   ========  ===============  ========
   Patients  No random slope  No t:arm
   ========  ===============  ========
   15        2.1%             4.6%
   50        4.4%             6.0%
   ========  ===============  ========
