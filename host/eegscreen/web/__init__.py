"""The operator's page. Its HTTP routes serve that page alone, and are no public interface."""

from eegscreen.web.server import serve

__all__ = ["serve"]
