"""Theory against simulation, and the figures of the paper."""
