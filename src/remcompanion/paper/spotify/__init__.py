"""The paper's application: collaborations between artists on Spotify."""
