# One run on a cluster that KubeRay makes for it. Put your image in both places, and make a volume claim
# `equiroute-results`. If the job is started again, it goes on from the checkpoint there.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: equiroute
spec:
  entrypoint: >-
    sh -c 'if [ -f /results/run/checkpoint.zip ]; then exec equiroute resume /results/run; else
    exec equiroute solve /usr/share/equiroute/examples/medium-01.json objectives=[tlv,ttw,lst] orderings=all
    budget.seconds=600 cluster=attach tracking=later out=/results/run; fi'
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0"
        disable-usage-stats: "true"
      template:
        spec:
          securityContext: &unprivileged
            runAsNonRoot: true
            runAsUser: 1000
            fsGroup: 1000
          containers:
            - name: head
              image: equiroute
              imagePullPolicy: IfNotPresent
              resources:
                limits: {cpu: "2", memory: 4Gi}
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: equiroute-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 2
        minReplicas: 1
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            securityContext: *unprivileged
            containers:
              - name: worker
                image: equiroute
                imagePullPolicy: IfNotPresent
                resources:
                  limits: {cpu: "4", memory: 4Gi}
