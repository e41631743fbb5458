# The one dependency for which we found no Conda package. From the root of a checkout:
#
#   pip download --no-deps --no-binary deflate --dest build deflate==0.9.0
#   conda build -c conda-forge packaging/deflate

package:
  name: deflate
  version: "0.9.0"

# For a channel, give this file's address on PyPI instead.
source:
  url: ../../build/deflate-0.9.0.tar.gz
  sha256: 962e0a6f1ea3a94b900a8ea0ce138fa92bfcbafda5b86367104a259ffcd3462b

build:
  number: 0
  skip: true  # [py < 311]
  script: LIBDEFLATE_PREFIX=$PREFIX $PYTHON -m pip install . --no-deps --no-build-isolation --no-cache-dir -vv

requirements:
  build:
    - "{{ compiler('c') }}"
    - cmake >=3.26
    - ninja
  host:
    - python
    - pip
    - scikit-build-core >=0.9
    - libdeflate
  run:
    - python

test:
  commands:
    - python -c "import deflate, gzip; assert gzip.decompress(deflate.gzip_compress(b'ACGT')) == b'ACGT'"

about:
  home: https://github.com/dcwatson/deflate
  license: MIT
  license_file: LICENSE
  summary: Python bindings to libdeflate
