"""Fetches a public cohort by its DOI."""

from eegscreen.download.fetching import Download, download_cohort

__all__ = ["Download", "download_cohort"]
