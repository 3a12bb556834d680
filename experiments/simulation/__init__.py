"""Problems of several days whose requests arrive over time: deciding day by day, and simulating that."""
