# A standing cluster. Set the image and --allow below, then:
#   minwise keygen cluster.key
#   kubectl create secret generic minwise --from-file=cluster.key
#   kubectl create secret generic minwise-s3 --from-env-file=aws.env   # or annotate the service account
#   kubectl apply -f cluster.yaml
#   kubectl port-forward service/minwise 7420
apiVersion: v1
kind: ServiceAccount
metadata:
  name: minwise
automountServiceAccountToken: false
---
# Members find the coordinators by this name, also before any is ready.
apiVersion: v1
kind: Service
metadata:
  name: minwise-gossip
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: coordinator}
  ports:
    - {name: gossip, port: 7421, protocol: TCP}
    - {name: gossip-udp, port: 7421, protocol: UDP}
---
apiVersion: v1
kind: Service
metadata:
  name: minwise
spec:
  selector: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: coordinator}
  ports:
    - {name: api, port: 7420, protocol: TCP}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: minwise-coordinator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: coordinator}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: minwise-coordinator
spec:
  replicas: 3
  serviceName: minwise-gossip
  # None is ready until most are running.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: coordinator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: coordinator}
    spec:
      serviceAccountName: minwise
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: coordinator}
      containers:
        - name: coordinator
          image: minwise
          args:
            - coordinator
            - --data=/data
            - --expect=3
            - --listen=:7420
            - --gossip=:7421
            - --advertise=$(POD_IP)
            - --join=minwise-gossip:7421
            - --allow=s3://corpus
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            - {name: MINWISE_SECRET, value: /secret/cluster.key}
          envFrom:
            - secretRef: {name: minwise-s3, optional: true}
          ports:
            - {name: api, containerPort: 7420}
          # Every port asks for a certificate, which the kubelet's HTTP probes lack.
          livenessProbe:
            exec: {command: [/minwise, health]}
            timeoutSeconds: 6
            failureThreshold: 6
          readinessProbe:
            exec: {command: [/minwise, health, --ready]}
            timeoutSeconds: 6
            periodSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: secret, mountPath: /secret, readOnly: true}
            - {name: spill, mountPath: /tmp}
      volumes:
        - {name: secret, secret: {secretName: minwise}}
        - {name: spill, emptyDir: {}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: minwise-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: minwise, app.kubernetes.io/component: worker}
    spec:
      serviceAccountName: minwise
      enableServiceLinks: false
      terminationGracePeriodSeconds: 130
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: minwise
          args:
            - worker
            - --gossip=:7421
            - --advertise=$(POD_IP)
            - --join=minwise-gossip:7421
            - --allow=s3://corpus
            - --threads=4
            - --memory=4GiB
            - --drain=2m
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            - {name: MINWISE_SECRET, value: /secret/cluster.key}
          envFrom:
            - secretRef: {name: minwise-s3, optional: true}
          livenessProbe:
            tcpSocket: {port: 7421}
            periodSeconds: 30
          resources:
            requests: {cpu: "4", memory: 6Gi}
            limits: {memory: 6Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secret, mountPath: /secret, readOnly: true}
            - {name: spill, mountPath: /tmp}
      volumes:
        - {name: secret, secret: {secretName: minwise}}
        - {name: spill, emptyDir: {}}
