package main

import (
	"fmt"
	"strings"

	"stowage/internal/testkit/fakekube"
)

const podsPerNode, podsPerWorkload = 30, 50

// several joins n texts, each of which has its number in place of #.
func several(n int, text string) string {
	all := make([]string, n)
	for i := range all {
		all[i] = strings.ReplaceAll(text, "#", fmt.Sprint(i))
	}
	return strings.Join(all, ",")
}

// The bulk of a real object is what the watcher leaves out.
var (
	bulkyMetadata = `,"annotations":{` + several(6, `"example.com/note-#":"9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822c"`) +
		`},"managedFields":[{"manager":"kubelet","fieldsV1":{` + several(45, `"k:{\"name\":\"SETTING_#\"}":{".":{},"f:name":{},"f:value":{}}`) + `}}]`
	environment = several(20, `{"name":"SETTING_#","value":"https://service-#.example.com:8443/v1"}`)
	conditions  = several(5, `{"type":"Check#","status":"True","lastProbeTime":null,"lastTransitionTime":"2026-01-06T00:00:00Z"}`)
	images      = several(50, `{"names":["example.com/team/image-#@sha256:9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08"],"sizeBytes":123456789}`)
)

// pods returns those of a cluster, which ask for at least so many thousandths of a core.
func pods(nodes, leastCPU int) (all []fakekube.Object) {
	var o fakekube.Object
	for i := range nodes * podsPerNode {
		if workload := i / podsPerWorkload; i%podsPerWorkload == 0 {
			resources := fmt.Sprintf(`{"requests":{"cpu":"%dm","memory":"%dMi"},"limits":{"memory":"4Gi"}}`, leastCPU+50*(workload%20), 128<<(workload%5))
			o.Metadata = fmt.Sprintf(`,"namespace":"team-%d","labels":{"app":"app-%d","pod-template-hash":"7c9d8b6f54"},`+
				`"ownerReferences":[{"kind":"ReplicaSet","name":"app-%[2]d-7c9d8b6f54","controller":true}]`, workload%100, workload) + bulkyMetadata
			o.Rest = fmt.Sprintf(`,"spec":{"nodeName":"node-%d","containers":[{"name":"app","image":"example.com/app:1","env":[%s],"resources":%s,`+
				`"ports":[{"containerPort":8080,"protocol":"TCP"}]}],"volumes":[{"name":"token","projected":{}}],"schedulerName":"default-scheduler",`+
				`"tolerations":[%s]},"status":{"phase":"Running","conditions":[%s],"containerStatuses":[{"name":"app","ready":true,"resources":%[3]s}]}`,
				workload%nodes, environment, resources, several(2, `{"key":"node.kubernetes.io/unwell-#","operator":"Exists","effect":"NoExecute"}`), conditions)
		}
		o.Resource, o.UID = "pods", fmt.Sprintf("%08x-0000-4000-8000-%012d", uint32(i)*2654435761, i)
		all = append(all, o)
	}
	return all
}

func node(i int) fakekube.Object {
	const size = `{"cpu":"32","memory":"128Gi","pods":"110"}`
	return fakekube.Object{Resource: "nodes", UID: fmt.Sprint("node-", i),
		Metadata: `,"labels":{` + several(15, `"example.com/label-#":"value-#"`) + `}` + bulkyMetadata,
		Rest:     `,"status":{"allocatable":` + size + `,"capacity":` + size + `,"conditions":[` + conditions + `],"images":[` + images + `]}`}
}
