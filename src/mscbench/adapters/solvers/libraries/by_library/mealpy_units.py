"""Which of mealpy's optimisers depend on the units of the variables."""

# These optimisers have steps of a fixed size, measure distances or mix coordinates. Each of the others
# proposes the same points, scaled, on a box whose variables are scaled. The tests check that.
_NAMES = """
ABFO AdaptiveBA CleverBookBeesA DevBRO DevEFO DevFOA DevFOX DevHS DevSSA DevVCS EliteMultiGA
EliteSingleGA EnhancedTWO GaussianSA IARO ImprovedBSO ImprovedQSA LARO LevyEP LevyES LevyQSA LevyTWO MGTO
Matlab101GTO Matlab102GTO ModifiedSLO OriginalAGTO OriginalAO OriginalARO OriginalASO OriginalAVOA
OriginalArchOA OriginalBA OriginalBFO OriginalBRO OriginalBSA OriginalBSO OriginalBeesA OriginalCEM
OriginalCGO OriginalCOA OriginalDMOA OriginalEP OriginalES OriginalESOA OriginalEVO OriginalFA
OriginalFFA OriginalFLA OriginalFOA OriginalGBO OriginalGOA OriginalGTO OriginalHBA OriginalHCO
OriginalHGS OriginalHHO OriginalHS OriginalICA OriginalIWO OriginalMGO OriginalMSA OriginalNRO
OriginalPFA OriginalPSS OriginalRUN OriginalSA OriginalSFO OriginalSHO OriginalSRSR OriginalSSA
OriginalSSDO OriginalSSpiderO OriginalTS OriginalVCS OriginalWDO OriginalWHO ProbBeesA QleSCA RW_GWO
SAP_DE Simple_CMA_ES SingleGA SwarmHC WMQIMRFO WhaleFOA
"""
DEPENDING_ON_UNITS = frozenset(_NAMES.split())
