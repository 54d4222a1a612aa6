format: jb-book
root: index
parts:
  - caption: The paper
    chapters:
      - file: notebooks/01_introduction
      - file: notebooks/02_methodology
      - file: notebooks/03_setup
        sections:
          - file: notebooks/03a_departures
      - file: notebooks/04_selection
        sections:
          - file: notebooks/04a_explorer
      - file: notebooks/05_bias
      - file: notebooks/06_prediction
      - file: notebooks/07_spotify
      - file: notebooks/08_discussion
        sections:
          - file: notebooks/08a_false_positives
          - file: notebooks/08b_two_peaks
          - file: notebooks/08c_thresholds
          - file: notebooks/08d_timing
          - file: notebooks/08e_collinearity
          - file: notebooks/08f_grouped
          - file: notebooks/08g_spotify
          - file: notebooks/08h_other_worlds
          - file: notebooks/08i_larger_networks
          - file: notebooks/08j_interactions
          - file: notebooks/08k_nonlinear
          - file: notebooks/08l_change_points
          - file: notebooks/08m_components
          - file: notebooks/08n_other_statistics
          - file: notebooks/08o_sampling
          - file: notebooks/08p_priors
          - file: notebooks/08q_adequacy
      - file: notebooks/09_conclusion
        sections:
          - file: notebooks/17_default
  - caption: More applications
    chapters:
      - file: notebooks/15_apollo
      - file: notebooks/16_actors_differ
      - file: notebooks/18_beyond_pairs
  - caption: Appendices
    chapters:
      - file: notebooks/10_poisson
      - file: notebooks/11_independent
  - caption: Does it reproduce?
    chapters:
      - file: notebooks/12_scorecard
      - file: notebooks/13_items
      - file: notebooks/14_benchmarks
      - file: book/references
  - caption: Manual
    chapters:
      - file: docs/glossary
      - file: docs/install
      - file: docs/rerun
      - file: docs/your-data
      - file: docs/defaults
      - file: docs/checks
      - file: docs/reporting
      - file: docs/large-networks
      - file: docs/study
      - file: docs/experiments
      - file: docs/terms
      - file: docs/random-effects
      - file: docs/hyperevents
      - file: docs/durations
      - file: docs/from-r
      - file: docs/command-line
      - file: docs/api
      - file: docs/binder
      - file: docs/architecture
