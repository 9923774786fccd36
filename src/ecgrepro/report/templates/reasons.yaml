# How a run differed from its paper, by the kinds of `analysis.verdicts.Difference`. A study's paper.yaml can add its own.
not_run: This run did not train it
less_data: >-
  We had less data than the paper:
  {% for lack in lacks %}{{ lack.found | number(0) }} of its {{ lack.wanted | number(0) }} {{ lack.unit }}{%
  if lack.of != "all" %} ({{ class_name(lack.of) }}){% endif %}{{ ", " if not loop.last }}{% endfor %}
fewer_epochs: >-
  We trained for {{ passes | round(1) | as_printed }} passes over our data, where
  {{ "we take the paper to have run" if epochs_assumed else "the paper ran up to" if stops_early else "the paper ran" }} {{ epochs }}
perhaps_unfinished: >-
  We may have trained less: the paper gives no epochs, and ours ended at {{ reached | number }}% on training data
missing_classes: We had no class {{ missing | map("class_name") | listed }}, so our task has fewer classes
method: "Our method differed: {{ settings | map('setting') | join('; ') }}"
smaller: This experiment is run at a smaller size than the headline
scale_unstated: The study's paper.yaml does not state its paper's data and training
another_quantity: The printed figure is not the same quantity as ours, as the table's note explains
audit_split: split {{ split }}
one_fold: one fold or seed
