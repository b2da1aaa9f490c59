"""`vigilab.build`: a fold's module and data under the user's Trainer, without a run folder."""
