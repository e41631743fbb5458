name: eprmap_align
description: Map single or paired short reads with eprmap
keywords:
  - align
  - map
  - fastq
  - bam
tools:
  - eprmap:
      description: A fast short-read mapper that misses no hit within k errors
      licence: ["MIT"]
      identifier: ""
input:
  - - meta:
        type: map
        description: The sample, such as `[ id:'sample1', single_end:false ]`
    - reads:
        type: file
        description: One file of reads, or two of mates
        pattern: "*.{fq,fastq}{,.gz}"
        ontologies: []
  - - meta2:
        type: map
        description: The reference, such as `[ id:'genome' ]`
    - index:
        type: file
        description: From eprmap/index
        pattern: "*.idx"
        ontologies: []
  - sort_output:
      type: boolean
      description: Sort by coordinate, and index BAM or CRAM
output:
  sam:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - "*.sam":
          type: file
          description: The records, if ext.args has `-O sam`
          pattern: "*.sam"
          ontologies: []
  bam:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - "*.bam":
          type: file
          description: The records, by default
          pattern: "*.bam"
          ontologies: []
  cram:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - "*.cram":
          type: file
          description: The records, if ext.args has `-O cram`
          pattern: "*.cram"
          ontologies: []
  index:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - "*.{bai,csi,crai}":
          type: file
          description: The index of sorted output
          pattern: "*.{bai,csi,crai}"
          ontologies: []
  stats:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - ${prefix}.json:
          type: file
          description: The run's statistics
          pattern: "*.json"
          ontologies: []
  metrics:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - "*{_mqc.json,_mqc_versions.yml,.tsv,.txt}":
          type: file
          description: The files for MultiQC, if ext.args has `--metrics NAME`
          pattern: "*{_mqc.json,_mqc_versions.yml,.tsv,.txt}"
          ontologies: []
  fragments:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - "*.tsv.gz{,.tbi,.csi}":
          type: file
          description: ATAC fragments and their index, if ext.args has `--fragments NAME.tsv.gz`
          pattern: "*.tsv.gz{,.tbi,.csi}"
          ontologies: []
  junctions:
    - - meta:
          type: map
          description: The sample, such as `[ id:'sample1', single_end:false ]`
      - "*.SJ.out.tab":
          type: file
          description: The splice junctions, if ext.args has `-x rna --junctions NAME.SJ.out.tab`
          pattern: "*.SJ.out.tab"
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
