package:
  name: eprmap
  version: "0.1.0"

# For Bioconda, give a release's `url` and `sha256` instead, and the project's `home` below.
source:
  path: ../..

build:
  number: 0
  skip: true  # [py < 311]
  script: "{{ PYTHON }} -m pip install . --no-deps --no-build-isolation --no-cache-dir -vv"
  entry_points:
    - eprmap = mapper.cli:main
  run_exports:
    - "{{ pin_subpackage('eprmap', max_pin='x.x') }}"

requirements:
  build:
    - "{{ compiler('c') }}"
    - "{{ stdlib('c') }}"
  host:
    - python
    - pip
    - setuptools >=77.0.3
    - cython >=3.3.2
  run:
    - python
    - backports.zstd >=1.0  # [py < 314]
    - deflate >=0.9
    - python-isal >=1.6
    - numpy >=1.26
    - pydivsufsort >=0.0.14
    - pyfastx >=2.1
    - pysam >=0.22
    - rich >=13
    - typer >=0.18,<0.29

test:
  source_files:
    - data
  imports:
    - mapper
  commands:
    - eprmap index data/virus.fa -o virus.idx
    - eprmap align virus.idx data/reads_1.fq.gz data/reads_2.fq.gz --sort --mark-duplicates -o out.bam

about:
  license: MIT
  license_family: MIT
  license_file: LICENSE
  summary: A fast short-read mapper that misses no hit within k errors

extra:
  additional-platforms:
    - linux-aarch64
