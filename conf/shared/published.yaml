# Further keys of a corpus in vigilab.corpora.published.
url: null  # where it is downloaded from, unless root is given
checksums: null  # a list of SHA-256 and paths to use in place of the server's
origin: null  # shown with every figure; by default real if downloaded, else user-supplied
