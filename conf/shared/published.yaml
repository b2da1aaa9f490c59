# Further keys of a corpus in vigilab.corpora.published.
url: null  # where the corpus is downloaded from, unless root is given
checksums: null  # a list of SHA-256 sums and paths to use in place of the server's list
origin: null  # shown with every result; by default real if downloaded, else user-supplied
