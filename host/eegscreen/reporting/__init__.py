"""Pictures and pages that say what a model can and cannot claim."""
