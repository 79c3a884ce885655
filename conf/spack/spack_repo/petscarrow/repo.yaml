repo:
  namespace: petscarrow
  api: v2.0
