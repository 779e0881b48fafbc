.. table:: R against smtobit: the largest relative difference

   ===================  ==============  =========  ===============
   R command            Package         Estimates  Standard errors
   ===================  ==============  =========  ===============
   tobit                AER 1.2-10      1e-11      3e-08
   tobit, two limits    AER 1.2-10      5e-11      3e-11
   tobit, logistic      AER 1.2-10      3e-11      2e-10
   tobit, a factor      AER 1.2-10      2e-11      3e-08
   survreg, intervals   survival 3.5-3  1e-11      5e-12
   crq                  quantreg 5.94   5e+14      –
   survreg, row limits  survival 3.5-3  4e-09      2e-08
   bj                   rms 6.5-0       3e-03      0.43
   glm, whether         stats 4.2.2     7e-11      5e-06
   glm, how much        stats 4.2.2     8e-08      0.16
   pldv, random         plm 2.6-2       1e-08      2e-08
   pldv, fd             plm 2.6-2       0.03       0.20
   tobit, weights       AER 1.2-10      9e-11      6e-11
   sandwich             sandwich 3.0-2  1e-11      5e-08
   vcovCL               sandwich 3.0-2  1e-11      4e-08
   svysurvreg           survey 4.1-1    9e-11      6e-08
   withReplicates       survey 4.1-1    9e-11      6e-10
   predict              AER 1.2-10      5e-09      –
   linearHypothesis     car 3.1-1       5e-08      –
   lrtest               lmtest 0.9-40   1e-13      –
   ===================  ==============  =========  ===============
