"""The paper's own work: its protocol, its simulation study and its analysis of the Spotify data."""
