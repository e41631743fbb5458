name: eprmap_index
description: Build the eprmap index of a reference
keywords:
  - index
  - fasta
  - reference
tools:
  - eprmap:
      description: A fast short-read mapper that misses no hit within k errors
      licence: ["MIT"]
      identifier: ""
input:
  - - meta:
        type: map
        description: The reference, such as `[ id:'genome' ]`
    - fasta:
        type: file
        description: |
          The reference, plain or compressed. If it has an .alt file, a list of both, such as
          `[ ref.fa, ref.fa.alt ]`. Genes come last, with `file_options: ['--genes']` in meta
        pattern: "*.{fa,fasta,fna}{,.gz}{,.alt,.64.alt}"
        ontologies: []
output:
  index:
    - - meta:
          type: map
          description: The reference, such as `[ id:'genome' ]`
      - "*.idx":
          type: file
          description: The index
          pattern: "*.idx"
          ontologies: []
  versions_eprmap:
    - - ${task.process}:
          type: string
          description: The name of the process
      - eprmap:
          type: string
          description: The name of the tool
      - eprmap --version:
          type: eval
          description: The command that prints its version
topics:
  versions:
    - - ${task.process}:
          type: string
          description: The name of the process
      - eprmap:
          type: string
          description: The name of the tool
      - eprmap --version:
          type: eval
          description: The command that prints its version
