"""The parameters of the chapters: where they are declared, and which values they may take."""
