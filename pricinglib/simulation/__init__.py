"""The synthetic pricing panel of the paper's Appendix A."""
