# By default MultiQC cuts names at ".sorted" and much else, and then takes equal ones for one sample.
fn_clean_exts:
  - type: regex
    pattern: '\.(idxstats\.tsv|M-bias\.txt|mosdepth\.(summary|global\.dist)\.txt)$'
fn_clean_trim: []

show_analysis_paths: false
